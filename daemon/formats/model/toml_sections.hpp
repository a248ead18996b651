#pragma once

// The two directions of a Section, for TOML.

#include <filesystem>
#include <functional>
#include <string>
#include <string_view>

#include "daemon/formats/model/section.hpp"

namespace relocd::formats {

using BindKeys = std::function<void(Section&)>;

/// Throws std::runtime_error, with the file and line, for a bad value and for any key that `bind` did not
/// name.
void read_toml_file(const std::filesystem::path& path, const BindKeys& bind);

/// The same for text, which may not name other files. Messages call it `name`.
void read_toml_text(std::string_view text, const std::string& name, const BindKeys& bind);

/// Keys come in the order in which they are bound, with nested tables last.
std::string write_toml(const BindKeys& bind);

}  // namespace relocd::formats
