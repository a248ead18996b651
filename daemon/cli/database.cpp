#include "daemon/cli/command.hpp"
#include "daemon/db/migrate.hpp"
#include "daemon/db/private_cluster.hpp"

namespace relocd::cli {

db::PrivateCluster Database::private_cluster() const {
  return db::PrivateCluster(data_dir.empty() ? db::PrivateCluster::default_folder()
                                             : std::filesystem::path(data_dir));
}

std::string Database::conninfo() const {
  if (!chosen_conninfo.empty()) return chosen_conninfo;
  const db::PrivateCluster cluster = private_cluster();
  cluster.start();
  db::Connection connection(cluster.conninfo());
  db::migrate(connection);
  return cluster.conninfo();
}

db::Connection Database::connect() const {
  db::Connection connection(conninfo());
  db::require_current_schema(connection);
  return connection;
}

}  // namespace relocd::cli
