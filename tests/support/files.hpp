#pragma once

#include <filesystem>
#include <map>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace relocd::test {

std::filesystem::path source_dir();
std::filesystem::path binary_dir();

/// A file or folder among the reference data sets, which are not part of the project: they are looked for in
/// $RELOCD_TEST_DATA, by default ../shared/data beside the checkout. A test skips itself when this is empty.
std::optional<std::filesystem::path> reference_data(std::string_view name);

std::string read_file(const std::filesystem::path& path);

/// The rows of a CSV file that has a header and no quoting, by column name.
std::vector<std::map<std::string, std::string>> read_plain_csv(const std::filesystem::path& path);

/// A new folder, removed with everything in it on destruction.
class ScratchDir {
 public:
  ScratchDir();
  ScratchDir(const ScratchDir&) = delete;
  ScratchDir& operator=(const ScratchDir&) = delete;
  ~ScratchDir();

  [[nodiscard]] const std::filesystem::path& path() const { return path_; }
  /// Writes a file, with any folders that lead to it, and returns its path.
  std::filesystem::path write(const std::filesystem::path& name, std::string_view content) const;

 private:
  std::filesystem::path path_;
};

}  // namespace relocd::test
