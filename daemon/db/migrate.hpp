#pragma once

#include "daemon/db/connection.hpp"

namespace relocd::db {

/// The database's schema is absent, older or newer than this program's. Trying again does not help.
struct SchemaMismatch : std::runtime_error {
  using std::runtime_error::runtime_error;
};

/// Creates or upgrades the schema. A first run also installs and activates the model `default`.
void migrate(Connection& connection);

/// Throws SchemaMismatch, saying what to do, unless the schema is the one that this program expects. Prepares
/// the session for the project's statements, which name the CSS tables without a schema.
void require_current_schema(Connection& connection);

}  // namespace relocd::db
