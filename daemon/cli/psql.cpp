#include <unistd.h>

#include <csignal>
#include <system_error>

#include "daemon/cli/command.hpp"
#include "daemon/db/private_cluster.hpp"

namespace relocd::cli {
namespace {

struct PsqlArguments {
  std::optional<std::string> sql;
  std::optional<std::string> file;
  bool csv = false;
  std::vector<std::string> passed_on;
};

[[noreturn]] void become_psql(const Database& database, const PsqlArguments& arguments) {
  std::vector<std::string> words{db::postgres_program("psql"), "--dbname=" + database.conninfo()};
  if (arguments.sql) words.push_back("--command=" + *arguments.sql);
  if (arguments.file) words.insert(words.end(), {"--set=ON_ERROR_STOP=1", "--file=" + *arguments.file});
  if (arguments.csv) words.emplace_back("--csv");
  words.insert(words.end(), arguments.passed_on.begin(), arguments.passed_on.end());

  std::vector<char*> argv(words.size() + 1);
  for (std::size_t i = 0; i < words.size(); ++i) argv[i] = words[i].data();
  std::signal(SIGPIPE, SIG_DFL);
  execv(argv[0], argv.data());
  throw std::system_error(errno, std::generic_category(), "cannot run " + words[0]);
}

void declare_psql(Command command) {
  const auto arguments = std::make_shared<PsqlArguments>();
  command.option("-c,--command", &arguments->sql, "Run this and exit").value_name("SQL");
  command.option("-f,--file", &arguments->file, "Run this file and exit").value_name("FILE");
  command.option("--csv", &arguments->csv, "Print CSV");
  command.option("PSQL_OPTION", &arguments->passed_on, "After --, anything else for psql");
  command.footer("Example:\n  relocd psql -c 'select * from relocd.bulletin' -- --expanded");
  command.action([arguments](const Database& database) { become_psql(database, *arguments); });
}

const Registration kPsql("psql", "Open an SQL prompt on the database", declare_psql);

}  // namespace
}  // namespace relocd::cli
