#pragma once

#include <string_view>

namespace relocd {

/// A text file compiled into the program by cmake/embed.cmake.
struct EmbeddedFile {
  std::string_view path;  ///< From the project's root, such as "schema/views.sql".
  std::string_view text;
};

}  // namespace relocd
