#include "daemon/db/conninfo.hpp"

#include <libpq-fe.h>

#include <cstdlib>
#include <memory>
#include <stdexcept>

namespace relocd::db {

std::string conninfo_setting(std::string_view keyword, std::string_view value) {
  std::string setting = std::string(keyword) + "='";
  for (const char c : value) {
    if (c == '\'' || c == '\\') setting += '\\';
    setting += c;
  }
  return setting + '\'';
}

std::string complete_conninfo(const std::string& conninfo) {
  const bool bare_name = !conninfo.empty() && conninfo.find_first_of("=:") == std::string::npos;
  const std::string given = bare_name ? conninfo_setting("dbname", conninfo) : conninfo;
  const std::unique_ptr<PQconninfoOption, decltype(&PQconninfoFree)> options(
      PQconninfoParse(given.c_str(), nullptr), PQconninfoFree);
  if (!options) {
    throw std::invalid_argument(
        "the connection string cannot be read; give \"host=HOST dbname=NAME user=USER\" or "
        "\"postgresql://USER@HOST/NAME\"");
  }
  // Where a keyword is repeated, libpq takes the last.
  std::string complete =
      "fallback_application_name=relocd keepalives_idle=10 keepalives_interval=3 keepalives_count=3 "
      "tcp_user_timeout=20000 ";
  if (std::getenv("PGCONNECT_TIMEOUT") == nullptr) complete += "connect_timeout=10 ";
  for (const PQconninfoOption* option = options.get(); option->keyword != nullptr; ++option) {
    if (option->val != nullptr) complete += conninfo_setting(option->keyword, option->val) + ' ';
  }
  return complete + "client_encoding=UTF8";
}

}  // namespace relocd::db
