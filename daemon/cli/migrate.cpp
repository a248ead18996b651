#include "daemon/db/migrate.hpp"

#include <fmt/core.h>

#include "daemon/cli/command.hpp"

namespace relocd::cli {
namespace {

void declare_migrate(Command command) {
  command.action([](const Database& database) {
    db::Connection connection(database.conninfo());
    db::migrate(connection);
    fmt::print("The schema is up to date.\n");
  });
}

const Registration kMigrate("migrate", "Create or upgrade the schema", declare_migrate);

}  // namespace
}  // namespace relocd::cli
