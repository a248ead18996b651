-- Models, settings, runs, and the queue: change -> job -> claim.

create table relocd.model (
  name text primary key check (name <> ''),
  definition text not null,
  added_at timestamptz not null default now()
);
comment on table relocd.model is
  'Everything that decides a result, other than the input. Rows are never updated.';
comment on column relocd.model.definition is 'TOML with every key given and every file inline.';

create table relocd.setting (
  only_row boolean primary key default true check (only_row),
  active_model text references relocd.model,
  notify boolean not null default true,
  prefor_authors text[] not null default '{}'
);
insert into relocd.setting default values;
comment on table relocd.setting is 'One row, shared by all daemons.';
comment on column relocd.setting.active_model is
  'Change it with relocd.activate_model, which also re-runs the bulletin.';
comment on column relocd.setting.notify is
  'Whether triggers send NOTIFY. Turn it off for writers that use two-phase commit; daemons then find work '
  'by polling.';
comment on column relocd.setting.prefor_authors is
  'LIKE patterns. event.prefor moves from an input origin to its relocation only if origin.auth matches one.';

create type relocd.selection as (
  since timestamptz,
  until timestamptz,
  last interval,
  lat double precision,
  lon double precision,
  radius_km double precision,
  authors text[],
  orids bigint[],
  evids bigint[]
);
comment on type relocd.selection is
  'Which input origins a run takes: those that pass every part that is not NULL. See relocd.rerun.';

create table relocd.run (
  run_id bigint generated always as identity primary key,
  kind text not null check (kind in ('rerun', 'trial', 'activation')),
  state text not null default 'waiting'
    check (state in ('waiting', 'running', 'done', 'cancelled', 'failed')),
  paused boolean not null default false,
  model text references relocd.model on delete cascade check ((model is null) = (kind = 'rerun')),
  selection relocd.selection,
  force boolean not null default false,
  due_at timestamptz not null default now(),
  cron text,
  schedule_id bigint references relocd.run on delete set null,
  requested_by text not null default session_user,
  activated_at timestamptz,
  started_at timestamptz,
  ended_at timestamptz,
  paused_at timestamptz,
  time_paused interval not null default '0',
  total bigint,
  located bigint not null default 0,
  failed bigint not null default 0,
  unchanged bigint not null default 0,
  withdrawn bigint not null default 0,
  error text
);
create index run_open on relocd.run (due_at) where state in ('waiting', 'running');
create index run_schedule on relocd.run (schedule_id) where schedule_id is not null;
comment on table relocd.run is
  'A pass over a selection of input origins, or a schedule of such passes. Made by relocd.rerun and '
  'relocd.activate_model.';
comment on column relocd.run.model is
  'The model to try or to activate. NULL for a re-run under the active one.';
comment on column relocd.run.force is 'Whether to solve again even where input and model are unchanged.';
comment on column relocd.run.cron is
  'Makes the row a schedule: it stays waiting, and adds a run at each due_at. UTC.';
comment on column relocd.run.schedule_id is 'The schedule that added this run.';
comment on column relocd.run.activated_at is 'When an activation made its model the active one.';
comment on column relocd.run.total is 'Origins selected; known once the run has started.';
comment on column relocd.run.unchanged is 'Origins that already had a result for the same input and model.';
comment on column relocd.run.withdrawn is 'Origins that were gone, or had no associations.';

-- It has no unique key, so an insert here can wait for nothing. Vacuum never truncates the tables of the
-- queue, because that locks them.
create table relocd.change (
  source text not null,
  ids bigint[],
  epochs jsonb,
  bulk boolean not null,
  made_at timestamptz not null default clock_timestamp()
) with (autovacuum_vacuum_scale_factor = 0, autovacuum_vacuum_threshold = 1000, vacuum_truncate = false);
create index change_in_turn on relocd.change (bulk, made_at);
alter table relocd.change replica identity full, alter ids set storage external;
comment on table relocd.change is
  'What writers have done, recorded by triggers in their own transactions. Daemons turn these rows into '
  'jobs.';
comment on column relocd.change.source is
  'origin: ids are orids. arrival: ids are arids. site: see epochs. truncate: any origin may be affected.';
comment on column relocd.change.epochs is 'The sta, ondate and offdate of each site row, before and after.';
comment on column relocd.change.bulk is 'Whether it is costly enough to go after live work.';

create table relocd.job (
  run_id bigint not null default 0,
  input_orid bigint not null,
  bulk boolean not null default false,
  queued_at timestamptz not null default now(),
  not_before timestamptz,
  suspicion integer not null default 0,
  strikes integer not null default 0,
  primary key (run_id, input_orid)
) with (autovacuum_vacuum_scale_factor = 0, autovacuum_vacuum_threshold = 1000, vacuum_truncate = false);
create index job_in_turn on relocd.job (bulk, queued_at, input_orid) where run_id = 0;
comment on table relocd.job is
  'Input origins that wait for a worker. A claim takes its jobs out of this table.';
comment on column relocd.job.run_id is '0 for a job that follows from a change.';
comment on column relocd.job.not_before is 'When a job that went wrong may be tried again.';
comment on column relocd.job.suspicion is
  'How often it was in a batch that went wrong. From 2 on, it runs alone.';
comment on column relocd.job.strikes is 'How often it went wrong alone. At 3 it is set aside.';

create table relocd.claim (
  token uuid primary key default gen_random_uuid(),
  revision bigint generated always as identity,
  run_id bigint not null,
  model text not null,
  trial boolean not null,
  input_orids bigint[] not null,
  jobs relocd.job[] not null,
  worker text not null,
  alone boolean not null default false,
  claimed_at timestamptz not null default now(),
  expires_at timestamptz not null
) with (autovacuum_vacuum_scale_factor = 0, autovacuum_vacuum_threshold = 200, vacuum_truncate = false);
alter table relocd.claim alter jobs set storage external, alter input_orids set storage external;
comment on table relocd.claim is
  'A batch of jobs on lease to a worker. No origin is in two claims, and results commit only with the '
  'deletion of theirs.';
comment on column relocd.claim.token is 'Random, so that a failover cannot hand the same one out twice.';
comment on column relocd.claim.revision is 'Becomes relocd.result.revision.';
comment on column relocd.claim.worker is 'Host name and process id.';
comment on column relocd.claim.alone is 'Whether its one job is all that the process is working on.';
