#include "daemon/db/migrate.hpp"

#include <spdlog/spdlog.h>

#include <boost/crc.hpp>
#include <map>

#include "daemon/db/models.hpp"
#include "daemon/db/sql_files.hpp"

namespace relocd::db {

namespace {

constexpr std::string_view kMigrationsFolder = "migrations/";
constexpr std::string_view kSchemaFolder = "schema/";

/// Checksums by path.
using AppliedFiles = std::map<std::string, std::string, std::less<>>;

std::string sql_checksum(std::string_view text) {
  boost::crc_32_type crc;
  crc.process_bytes(text.data(), text.size());
  return fmt::format("{:08x}", crc.checksum());
}

bool has_ledger(Connection& connection) {
  return connection.value<bool>("select to_regclass('relocd.applied_file') is not null");
}

AppliedFiles read_ledger(Connection& connection) {
  AppliedFiles applied;
  const Result rows = connection.exec("select path, checksum from relocd.applied_file");
  for (const auto row : rows) applied.emplace(row[0].text(), row[1].text());
  return applied;
}

/// Refuses a database whose migrations this program does not have, or has with another text.
void check_ledger(const AppliedFiles& applied) {
  for (const auto& [path, checksum] : applied) {
    if (!path.starts_with(kMigrationsFolder)) continue;
    const auto files = sql_files();
    const auto ours = std::ranges::find(files, std::string_view(path), &EmbeddedFile::path);
    if (ours == files.end()) {
      throw SchemaMismatch(fmt::format(
          "the database is newer than this relocd, which does not know {}; upgrade relocd", path));
    }
    if (sql_checksum(ours->text) != checksum) {
      throw SchemaMismatch(fmt::format("{} is not the text that was applied to this database", path));
    }
  }
}

/// The migrations not yet applied, then, if there are any or a definition changed, all of schema/.
std::vector<EmbeddedFile> pending_files(const AppliedFiles& applied) {
  std::vector<EmbeddedFile> pending;
  std::vector<EmbeddedFile> definitions;
  bool changed = false;
  for (const EmbeddedFile& file : sql_files()) {
    const auto entry = applied.find(file.path);
    if (file.path.starts_with(kMigrationsFolder) && entry == applied.end()) pending.push_back(file);
    if (file.path.starts_with(kSchemaFolder)) {
      definitions.push_back(file);
      changed = changed || entry == applied.end() || entry->second != sql_checksum(file.text);
    }
  }
  if (changed || !pending.empty()) pending.insert(pending.end(), definitions.begin(), definitions.end());
  return pending;
}

void apply_file(Connection& connection, const EmbeddedFile& file) {
  try {
    connection.exec(file.text);
  } catch (const SqlError& error) {
    throw SqlError(fmt::format("{}: {}", file.path, error.what()), error.sqlstate);
  }
  connection.exec(R"(insert into relocd.applied_file (path, checksum) values ($1, $2)
                     on conflict (path) do update set checksum = excluded.checksum, applied_at = now())",
                  {file.path, sql_checksum(file.text)});
  if (file.path.starts_with(kMigrationsFolder)) spdlog::debug("applied {}", file.path);
}

void use_css_schema(Connection& connection) {
  connection.use_schema(connection.value<std::string>("select css_schema from relocd.installation"));
}

}  // namespace

void migrate(Connection& connection) {
  Transaction transaction(connection);
  connection.exec("select pg_advisory_xact_lock(hashtext('relocd.migrate'))");
  if (!has_ledger(connection)) connection.exec(sql_file("daemon/db/ledger.sql"));
  use_css_schema(connection);
  const AppliedFiles applied = read_ledger(connection);
  check_ledger(applied);
  for (const EmbeddedFile& file : pending_files(applied)) apply_file(connection, file);
  install_default_model(connection);
  transaction.commit();
}

void require_current_schema(Connection& connection) {
  if (!has_ledger(connection)) {
    throw SchemaMismatch("the database has no relocd schema; run `relocd migrate`");
  }
  const AppliedFiles applied = read_ledger(connection);
  check_ledger(applied);
  if (!pending_files(applied).empty()) {
    throw SchemaMismatch("the database's schema is older than this relocd; run `relocd migrate`");
  }
  use_css_schema(connection);
}

}  // namespace relocd::db
