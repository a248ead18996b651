#pragma once

#include <string>

namespace relocd {

/// A built-in model by its name, or a user's file together with its content.
struct ModelSource {
  std::string name;  ///< "ak135", "iasp91", or the file's name, for messages.
  std::string text;  ///< Empty for a built-in model.

  bool operator==(const ModelSource&) const = default;
};

/// Everything that decides a prediction.
struct EarthOptions {
  ModelSource velocity{.name = "ak135"};
  bool ellipticity = true;
  bool elevation = true;

  bool operator==(const EarthOptions&) const = default;
};

}  // namespace relocd
