#include "daemon/cli/command.hpp"

#include <spdlog/sinks/stdout_color_sinks.h>
#include <spdlog/spdlog.h>

#include <CLI/CLI.hpp>
#include <csignal>
#include <cstdio>
#include <map>

namespace relocd::cli {
namespace {

constexpr int kExitFailed = 1;
constexpr int kExitUsage = 2;

struct Subcommand {
  const char* summary;
  void (*declare)(Command);
};

std::map<std::string, Subcommand>& subcommands() {
  static std::map<std::string, Subcommand> by_name;
  return by_name;
}

CLI::Option* add_target(CLI::App& app, const std::string& name, bool* target, const std::string& help) {
  return app.add_flag(name, *target, help);
}

template <class T>
CLI::Option* add_target(CLI::App& app, const std::string& name, T* target, const std::string& help) {
  CLI::Option* option = app.add_option(name, *target, help);
  return *target == T{} ? option : option->capture_default_str();
}

template <class T>
CLI::Option* add_target(CLI::App& app, const std::string& name, std::optional<T>* target,
                        const std::string& help) {
  return app.add_option_function<T>(
      name, [target](const T& value) { *target = value; }, help);
}

void declare_program(CLI::App& app, Database& database) {
  app.set_version_flag("--version", "relocd " RELOCD_VERSION);
  app.add_option("--db", database.chosen_conninfo,
                 "PostgreSQL connection string; without one, a private cluster")
      ->envname("RELOCD_DB")
      ->type_name("CONNINFO");
  app.add_option("--data-dir", database.data_dir, "Folder of the private cluster [~/.local/state/relocd]")
      ->envname("RELOCD_DATA_DIR")
      ->type_name("DIR");
  app.add_flag("--demo", database.demo, "Use the database that `relocd demo` left");
  app.add_flag_callback(
      "-v,--verbose", [] { spdlog::set_level(spdlog::level::debug); }, "Log details too");
  app.add_flag_callback(
      "-q,--quiet", [] { spdlog::set_level(spdlog::level::warn); }, "Log only warnings and errors");
  app.footer("Start with `relocd demo`. `relocd COMMAND --help` describes a command.");
  app.fallthrough();  // Subcommands inherit this, so the options above may come anywhere.
  for (const auto& [name, subcommand] : subcommands()) {
    subcommand.declare(Command(app, database).subcommand(name, subcommand.summary));
  }
  app.require_subcommand(0, 1);
}

/// The command that was given, which must be one that does something.
void require_runnable(const CLI::App& app) {
  const CLI::App* given = &app;
  while (!given->get_subcommands().empty()) given = given->get_subcommands().front();
  if (given->get_subcommands([](const CLI::App*) { return true; }).empty()) return;
  throw UsageError("a command is needed\n\n" + given->help());
}

}  // namespace

Option Option::required() { return Option(option_->required()); }

Option Option::one_of(const std::vector<std::string>& words) {
  return Option(option_->check(CLI::IsMember(words)));
}

Option Option::between(double low, double high) {
  return Option(option_->check([low, high](const std::string& text) {
    const double value = std::strtod(text.c_str(), nullptr);
    return value >= low && value <= high ? "" : fmt::format("{} is not between {} and {}", text, low, high);
  }));
}

Option Option::value_name(const std::string& name) { return Option(option_->type_name(name)); }

Option Option::commas() { return Option(option_->delimiter(',')->allow_extra_args(false)); }

Command Command::subcommand(const std::string& name, const std::string& summary) {
  CLI::App* child = app_->add_subcommand(name, summary);
  child->footer("");
  return {*child, *database_};
}

Option Command::option(const std::string& name, Target target, const std::string& help) {
  return Option(std::visit([&](auto* pointer) { return add_target(*app_, name, pointer, help); }, target));
}

void Command::footer(const std::string& text) { app_->footer(text); }

void Command::action(std::function<void(const Database&)> run) {
  app_->callback([run = std::move(run), database = database_] { run(*database); });
}

Registration::Registration(const char* name, const char* summary, void (*declare)(Command)) noexcept {
  subcommands().emplace(name, Subcommand{summary, declare});
}

int run_program(int argc, const char* const* argv) {
  std::signal(SIGPIPE,
              SIG_IGN);  // A broken link to the server is an error to handle, not the end of the process.
  spdlog::set_default_logger(spdlog::stderr_color_mt("relocd"));
  spdlog::set_pattern("%^%l%$: %v");

  CLI::App app("Keeps a seismic bulletin in PostgreSQL relocated.", "relocd");
  Database database;
  try {
    declare_program(app, database);
    app.parse(argc, argv);
    require_runnable(app);
    if (std::fflush(stdout) != 0 || std::ferror(stdout) != 0) {
      throw std::system_error(errno, std::generic_category(), "cannot write the output");
    }
    return 0;
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? 0 : kExitUsage;
  } catch (const UsageError& error) {
    spdlog::error("{}", error.what());
    return kExitUsage;
  } catch (const std::exception& error) {
    const auto* system = dynamic_cast<const std::system_error*>(&error);
    const bool reader_left =
        system != nullptr && system->code() == std::errc::broken_pipe;  // As in `| head`.
    if (!reader_left) spdlog::error("{}", error.what());
    return kExitFailed;
  }
}

}  // namespace relocd::cli
