-- Results and their provenance.

create sequence relocd.orid_sequence start 1000000000;
comment on sequence relocd.orid_sequence is 'Ids for relocated origins. Those that are taken are skipped.';

-- One row holds a whole result, with arrays for its picks: a row for each pick would double the cost of
-- writing.
create table relocd.result (
  input_orid bigint not null,
  revision bigint not null,
  orid bigint unique,
  evid bigint,
  fingerprint bigint,
  run_id bigint,
  solved_at timestamptz not null default now(),
  superseded_at timestamptz,
  model text not null,
  state text not null,
  status text not null,
  reason text,
  lat double precision,
  lon double precision,
  depth double precision,
  time double precision,
  dtype text,
  depth_reason text,
  epicentre_held boolean,
  time_held boolean,
  unresolved text[],
  nass integer,
  ndef integer,
  ndp integer,
  depdp double precision,
  chi2 double precision,
  squares double precision,
  chi2_inflation double precision,
  variance_inflation double precision,
  observations integer,
  free_parameters integer,
  sdobs double precision,
  smajax double precision,
  sminax double precision,
  strike double precision,
  sdepth double precision,
  stime double precision,
  conf double precision,
  termination text,
  iterations integer,
  wadati_vp_vs double precision,
  stations integer,
  gap_deg double precision,
  secondary_gap_deg double precision,
  nearest_deg double precision,
  farthest_deg double precision,
  meets_gt5 boolean,
  alternatives double precision[],
  pick_arids bigint[],
  pick_reasons text[],
  time_importances real[],
  azimuth_importances real[],
  slowness_importances real[],
  primary key (input_orid, revision)
);
create index result_evid on relocd.result (evid) where state = 'current';
create index result_time on relocd.result (time) where state = 'current';
comment on table relocd.result is
  'Every attempt to relocate an input origin. An origin is relocd''s own if and only if its orid is here.';

create table relocd.prefor_move (
  evid bigint primary key,
  prefor bigint not null,
  moved_at timestamptz not null default now()
);
comment on table relocd.prefor_move is
  'The value that relocd last gave event.prefor. Once the two differ it leaves that event alone, until this '
  'row is deleted.';
