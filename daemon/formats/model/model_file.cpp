#include "daemon/formats/model/model_file.hpp"

#include <stdexcept>

#include "daemon/formats/model/section.hpp"
#include "daemon/formats/model/toml_sections.hpp"

namespace relocd::formats {
namespace {

void bind_model(Section& file, Model& model) {
  constexpr std::size_t kLongestName = 100;
  file.text("name", model.name);
  if (model.name.empty()) file.refuse("name", "is needed, as in name = \"regional-2\"");
  if (model.name.size() > kLongestName ||
      std::ranges::any_of(model.name, [](unsigned char c) { return c < ' '; })) {
    file.refuse("name", "must be one line of at most 100 characters");
  }
  file.table("earth", [&](Section& section) { bind_keys(section, model.earth); });
  file.table("errors", [&](Section& section) { bind_keys(section, model.errors); });
  file.table("locate", [&](Section& section) { bind_keys(section, model.locate); });
  file.table("uncertainty", [&](Section& section) { bind_keys(section, model.uncertainty); });
  file.table("grids", [&](Section& section) { bind_keys(section, model.grids); });
}

}  // namespace

Model read_model_file(const std::filesystem::path& path) {
  Model model{.name = ""};
  read_toml_file(path, [&](Section& file) { bind_model(file, model); });
  return model;
}

std::string to_toml(const Model& model) {
  Model bound = model;
  return write_toml([&](Section& file) { bind_model(file, bound); });
}

Model parse_stored_model(std::string_view toml) {
  Model model{.name = ""};
  read_toml_text(toml, "stored model", [&](Section& file) { bind_model(file, model); });
  return model;
}

}  // namespace relocd::formats
