#pragma once

#include "daemon/db/connection.hpp"

namespace relocd::db {

/// Creates or upgrades the schema. A first run also installs and activates the model `default`.
void migrate(Connection& connection);

/// Throws, saying what to do, unless the schema is the one that this program expects. Prepares the session
/// for the project's statements, which name the CSS tables without a schema.
void require_current_schema(Connection& connection);

}  // namespace relocd::db
