#pragma once

#include <filesystem>
#include <string>
#include <string_view>

#include "core/relocate/model.hpp"

namespace relocd::formats {

/// Reads a user's TOML file, with the content of the files that it names, relative to its own folder. Throws
/// std::runtime_error with the file, line and cause; for an unknown key it suggests the nearest one.
Model read_model_file(const std::filesystem::path& path);

/// The model whole, as TOML: every key is given, defaults too, and files are inline. This is what the
/// database stores, so a later change of a default or of a file cannot alter a stored model.
std::string to_toml(const Model& model);

/// Reads what to_toml wrote. It opens no file.
Model parse_stored_model(std::string_view toml);

}  // namespace relocd::formats
