#include "tests/service/bulletin_test.hpp"

namespace relocd::service {
namespace {

using SchemaPageTest = test::BulletinTest;

TEST_F(SchemaPageTest, EachQueryFindsSomething) {
  add_events(3);
  db.exec("delete from assoc where orid = 2 and arid > 201 or orid = 3 and arid > 303");
  add_model("candidate", "");
  relocd({"rerun", "--model", "candidate"});
  drain();

  const std::string page = test::read_file(test::source_dir() / "docs/schema.md");
  const std::string opening = "```sql\n";
  int queries = 0;
  for (auto start = page.find(opening); start != std::string::npos;
       start = page.find(opening, start), ++queries) {
    start += opening.size();
    const std::string query = page.substr(start, page.find("```", start) - start);
    EXPECT_FALSE(db.exec(query).empty()) << query;
  }
  EXPECT_GE(queries, 8);
}

}  // namespace
}  // namespace relocd::service
