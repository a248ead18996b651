#include "tests/db/site_database.hpp"

#include <sstream>
#include <thread>

namespace relocd::test {

void SiteDatabaseTest::drain_on(const std::string& database) {
  Process daemon = start_on(database, {"--quiet", "run", "--drain", "--threads", "2"});
  while (daemon.running() && daemon.err().empty()) std::this_thread::sleep_for(std::chrono::milliseconds(20));
  ASSERT_EQ(daemon.err(), "");
  ASSERT_EQ(daemon.wait().status, 0);
}

std::string SiteDatabaseTest::dump() const {
  const Finished dumped = Process({db::postgres_program("pg_dump"), "--dbname=" + conninfo}).wait();
  EXPECT_EQ(dumped.status, 0) << dumped.err;
  std::istringstream lines(dumped.out);
  std::string kept;
  for (std::string line; std::getline(lines, line);) {
    // These two carry a random key.
    if (!line.starts_with("\\restrict") && !line.starts_with("\\unrestrict")) kept += line + '\n';
  }
  return kept;
}

const std::filesystem::path& small_bulletin() {
  static const ScratchDir folder;
  [[maybe_unused]] static const Finished simulated =
      Process({binary_dir() / "relocd", "simulate", "--output", folder.path(), "--events", "3", "--stations",
               "14", "--picks", "12", "--near", "40,20,100", "--network-km", "6000", "--depth", "5,20"})
          .wait();
  return folder.path();
}

}  // namespace relocd::test
