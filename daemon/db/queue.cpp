#include "daemon/db/queue.hpp"

#include <fmt/format.h>
#include <spdlog/spdlog.h>

namespace relocd::db {
namespace {

/// A transaction that only moves work about within the queue. If a crash undoes it, the work is simply where
/// it was, so the commit need not wait for the disk. It is sent whole, so it ends even if this process
/// freezes.
Result exec_on_queue(Connection& connection, std::string_view sql, std::initializer_list<Param> values = {}) {
  // Starting a large run takes as long as it takes; a limit on the role would fail it every time.
  return connection.transact("set local synchronous_commit = off; set local statement_timeout = 0;" +
                             with_constants(sql, values));
}

}  // namespace

void ask_for_keepalives(Connection& connection) {
  connection.exec(
      "set tcp_keepalives_idle = 10; set tcp_keepalives_interval = 3; set tcp_keepalives_count = 3;"
      "set tcp_user_timeout = 20000");
}

std::optional<Claim> claim_jobs(Connection& connection, const ClaimRequest& request) {
  // The claim is read back by a statement of its own, whose snapshot has the run and the model that it names.
  const Result rows = exec_on_queue(connection, R"(
    select relocd.collect_changes(bulk => false);
    select set_config('relocd.claimed', token::text, true) from relocd.claim_jobs($1, $2, $3, $4);
    select j.input_orid, extract(epoch from clock_timestamp() - j.queued_at), j.suspicion >= 2,
           c.token, c.revision, nullif(c.run_id, 0), c.model, c.trial,
           (select force from relocd.run where run_id = c.run_id) is true,
           (select extract(epoch from added_at) from relocd.model where name = c.model),
           (select version from relocd.site_version),
           (select adopted_tables <> '{}' from relocd.installation),
           (select orids_from_lastid from relocd.installation)
    from relocd.claim c, unnest(c.jobs) j
    where c.token = nullif(current_setting('relocd.claimed', true), '')::uuid
    order by j.input_orid)",
                                    {request.worker, request.most, request.lease_s, request.live_only});
  if (rows.empty()) return std::nullopt;

  const auto first = rows[0];
  Claim claim{.token = first[3].as<std::string>(),
              .revision = first[4].as<std::int64_t>(),
              .run_id = first[5].optional<std::int64_t>(),
              .model = first[6].as<std::string>(),
              .trial = first[7].as<bool>(),
              .force = first[8].as<bool>(),
              .suspect = first[2].as<bool>(),
              .database = {.model_added_s = first[9].optional<double>(),
                           .sites_version = first[10].as<std::int64_t>(),
                           .has_adopted_tables = first[11].as<bool>(),
                           .orids_from_lastid = first[12].as<bool>()}};
  for (const auto row : rows) {
    claim.orids.push_back(row[0].as<std::int64_t>());
    claim.waited_s.push_back(row[1].as<double>());
  }
  return claim;
}

bool tend_queue(Connection& connection) {
  const Result step = exec_on_queue(connection, R"(
    select case when relocd.take_over_claims() > 0 then 'took over'
                when relocd.start_due_run() then 'started'
                when relocd.collect_changes(bulk => true) then 'collected' end)");
  if (step[0][0].text() == "took over") spdlog::warn("took over the claims of a worker that has gone silent");
  return !step[0][0].is_null();
}

void renew_claims(Connection& connection, const std::vector<std::string>& tokens, double lease_s) {
  // A locked claim is being finished or taken over.
  exec_on_queue(connection, R"(
    update relocd.claim set expires_at = clock_timestamp() + make_interval(secs => $2)
    where token in (select token from relocd.claim where token = any ($1::uuid[]) for update skip locked))",
                {tokens, lease_s});
}

void mark_alone(Connection& connection, const Claim& claim) {
  exec_on_queue(connection, "update relocd.claim set alone = true where token = $1", {claim.token});
}

void release_claim(Connection& connection, const std::string& token) {
  exec_on_queue(connection, "select relocd.release_claim($1, 'none')", {token});
}

void blame_claim(Connection& connection, const Claim& claim, const std::string& reason) {
  exec_on_queue(connection, "select relocd.release_claim($1, 'error', $2)", {claim.token, reason});
}

void fail_run(Connection& connection, std::int64_t run_id, const std::string& reason) {
  exec_on_queue(connection, "select relocd.end_run($1, 'failed', $2)", {run_id, reason});
}

bool work_is_due(Connection& connection) { return connection.value<bool>("select relocd.work_is_due()"); }

std::vector<std::string> unwatched_tables(Connection& connection) {
  std::vector<std::string> names;
  const Result rows = connection.exec("select relocd.unwatched_tables() order by 1");
  for (const auto row : rows) names.emplace_back(row[0].text());
  return names;
}

std::string unwatched_tables_advice(const std::vector<std::string>& tables) {
  return fmt::format(
      "changes to {} can go unnoticed, since triggers are missing or not always enabled; `relocd migrate` "
      "puts them back, and `relocd rerun` finds what was missed",
      fmt::join(tables, ", "));
}

}  // namespace relocd::db
