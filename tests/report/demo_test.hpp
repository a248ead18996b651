#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "tests/postgres/database_test.hpp"
#include "tests/report/http_client.hpp"

namespace relocd::test {

/// Would end an attribute, an element and a statement, if it were taken for anything but text.
inline constexpr std::string_view kAwkwardName = R"("'></text><script>x</script><img src=x> & {0} Łop)";

/// Each piece of `text` that lies between `before` and the next `after`.
std::vector<std::string> all_between(std::string_view text, std::string_view before, std::string_view after);

/// A database with the demo's sites and bulletin, not yet relocated. Origin 1 is India's test. 101 is on a
/// site, 102 is 40 km from it, 103 is 80 km below another, 104 is on a third with 8 picks, and 105 cannot be
/// located.
class DemoTest : public DatabaseTest {
 protected:
  DemoTest();

  void drain() const { relocd({"run", "--drain", "--threads", "1"}); }
  [[nodiscard]] std::string page_of(std::int64_t orid) const {
    return relocd({"report", std::to_string(orid)});
  }
  std::int64_t relocation_of(std::int64_t input_orid);
  /// Gives kAwkwardName to origin 1's event, author and site, and to one of its stations and phases.
  void use_awkward_names();

  /// Starts a daemon with --http, and waits until it is healthy.
  void serve();
  [[nodiscard]] HttpReply get(std::string_view target) const { return http_get(port, target); }
  [[nodiscard]] testing::AssertionResult health_becomes(int status) const;

  std::optional<Process> daemon;
  std::uint16_t port = 0;
};

}  // namespace relocd::test
