#pragma once

namespace relocd::service {

/// From now on each log record starts with the time, in UTC.
void log_as_text();

/// From now on each log record is one line of JSON with `time` (UTC), `level` and `message`.
void log_as_json();

}  // namespace relocd::service
