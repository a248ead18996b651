-- Ground truth, and the correction sets that are learned from it or loaded by users.

create table relocd.ground_truth (
  orid bigint primary key,
  lat double precision not null check (lat between -90 and 90),
  lon double precision not null check (lon between -180 and 360),
  depth double precision check (depth between -10 and 800),
  time double precision check (abs(time) < 1e12),
  gt_km double precision not null check (gt_km between 0 and 1000),
  gt_depth_km double precision check (gt_depth_km between 0 and 1000),
  gt_time_s double precision check (gt_time_s between 0 and 1e6),
  norm double precision check (norm between 1 and 50),
  hard boolean
);
comment on table relocd.ground_truth is
  'What is known of events from other evidence than their picks. Written by users, read by relocd calibrate.';
comment on column relocd.ground_truth.orid is 'The input origin.';
comment on column relocd.ground_truth.lat is 'Degrees north.';
comment on column relocd.ground_truth.lon is 'Degrees east.';
comment on column relocd.ground_truth.depth is 'Km below sea level. NULL if not known.';
comment on column relocd.ground_truth.time is 'Origin time, epoch seconds. NULL if not known.';
comment on column relocd.ground_truth.gt_km is 'Radius that holds the epicentre with 90% probability, km. 0 for exact.';
comment on column relocd.ground_truth.gt_depth_km is 'The same for depth, km either way. NULL means gt_km.';
comment on column relocd.ground_truth.gt_time_s is 'The same for time, s either way. NULL means gt_km at 6 km/s.';
comment on column relocd.ground_truth.norm is
  'Order p of the prior exp(-|distance / sigma|^p / p). NULL means 2, a Gaussian; 20 is nearly a bound.';
comment on column relocd.ground_truth.hard is
  'True makes the three widths bounds: the event is certainly within them, anywhere alike. NULL means false.';

create table relocd.correction_set (
  name text primary key check (name ~ '^[A-Za-z0-9][A-Za-z0-9_.-]{0,62}$'),
  kind text not null check (kind in ('terms', 'surfaces', 'tomography')),
  lat double precision not null,
  lon double precision not null,
  full_km double precision not null,
  radius_km double precision not null check (radius_km > full_km),
  centre double precision[] not null,
  length_km double precision,
  knots double precision[] not null,
  cell_km double precision,
  cell_reach_km double precision,
  layer_bottoms_km double precision[] not null,
  scatter_s double precision not null,
  correlation_km double precision not null,
  source text not null,
  model text,
  model_definition text,
  report text,
  added_by text not null default session_user,
  added_at timestamptz not null default now()
);
comment on table relocd.correction_set is
  'Travel-time corrections c = A(source) q with the covariance of q. Never changed; a model lists those that it uses.';
comment on column relocd.correction_set.name is 'As errors.corrections of a model gives it.';
comment on column relocd.correction_set.kind is 'The form of A: terms, surfaces or tomography.';
comment on column relocd.correction_set.lat is 'Centre of the region of validity, degrees north.';
comment on column relocd.correction_set.lon is 'Centre of the region of validity, degrees east.';
comment on column relocd.correction_set.full_km is 'Within this distance of the centre the set applies in full.';
comment on column relocd.correction_set.radius_km is 'By this distance it has faded into the generic model error.';
comment on column relocd.correction_set.centre is 'Middle of the calibration events: lat, lon and depth in km.';
comment on column relocd.correction_set.length_km is
  'Distance between sources over which their model errors lose their correlation. NULL: they never do.';
comment on column relocd.correction_set.knots is 'For surfaces: lat, lon and depth in km of each knot in turn.';
comment on column relocd.correction_set.cell_km is 'For tomography: the width of a cell.';
comment on column relocd.correction_set.cell_reach_km is 'For tomography: how far from centre the cells extend.';
comment on column relocd.correction_set.layer_bottoms_km is 'For tomography: the lower depth of each layer of cells.';
comment on column relocd.correction_set.scatter_s is
  'Standard deviation of what neither pick errors nor corrections explained. Added to each corrected time.';
comment on column relocd.correction_set.correlation_km is 'errors.correlation_km of the model that it was made under.';
comment on column relocd.correction_set.source is 'The command or file that made it.';
comment on column relocd.correction_set.model is 'The model whose predictions it corrects. NULL for a loaded set.';
comment on column relocd.correction_set.model_definition is 'That model as TOML. Only models with its [earth] may use the set.';
comment on column relocd.correction_set.report is 'What relocd calibrate printed.';
comment on column relocd.correction_set.added_by is 'The database user who stored it.';
comment on column relocd.correction_set.added_at is 'When it was stored.';

create table relocd.correction_term (
  set_name text not null references relocd.correction_set on delete cascade,
  term integer not null,
  sta text not null,
  phase text not null,
  lat double precision,
  lon double precision,
  picks integer not null,
  anomalous boolean not null,
  mean_s double precision not null,
  sigma_s double precision not null,
  primary key (set_name, term)
);
comment on table relocd.correction_term is 'The stations and phases that a set corrects.';
comment on column relocd.correction_term.set_name is 'The correction set.';
comment on column relocd.correction_term.term is 'From 0. Also the number of the parameter that is its constant part.';
comment on column relocd.correction_term.sta is 'Station code.';
comment on column relocd.correction_term.phase is 'Standard name. It also serves other names for the same ray.';
comment on column relocd.correction_term.lat is 'Of the station, degrees. One that is over 1 km away is not corrected.';
comment on column relocd.correction_term.lon is 'Of the station, degrees. NULL with lat: wherever it stands.';
comment on column relocd.correction_term.picks is 'How many picks it was learned from.';
comment on column relocd.correction_term.anomalous is 'Far larger than model error explains, as from a wrong clock.';
comment on column relocd.correction_term.mean_s is 'What is added to the predicted time from the set''s centre, s.';
comment on column relocd.correction_term.sigma_s is 'Its standard deviation, s. Much of it is shared between terms.';

create table relocd.correction_parameter (
  set_name text not null references relocd.correction_set on delete cascade,
  parameter integer not null,
  mean double precision not null,
  covariance double precision[] not null,
  linear_covariance double precision[],
  primary key (set_name, parameter)
);
comment on table relocd.correction_parameter is 'The vector q of a set, and its full covariance.';
comment on column relocd.correction_parameter.set_name is 'The correction set.';
comment on column relocd.correction_parameter.parameter is
  'From 0: the terms; then every term at each knot in turn, or the cells by layer, south to north and west to east; '
  'then, in a learned set, three that correct no later event: they let model error mimic a shift of the whole cluster.';
comment on column relocd.correction_parameter.mean is 'Seconds; for a cell, the change of slowness as a fraction.';
comment on column relocd.correction_parameter.covariance is 'With parameters 0 up to this one.';
comment on column relocd.correction_parameter.linear_covariance is
  'The same from the Gaussian approximation, where covariance comes from the perturbation method.';

create table relocd.correction_event (
  set_name text not null references relocd.correction_set on delete cascade,
  orid bigint not null,
  lat double precision not null,
  lon double precision not null,
  depth double precision not null,
  time double precision not null,
  depth_held boolean not null,
  gt_km double precision,
  arids bigint[] not null,
  influence double precision[] not null,
  primary key (set_name, orid)
);
comment on table relocd.correction_event is 'The events that a set was learned from, as the joint inversion placed them.';
comment on column relocd.correction_event.set_name is 'The correction set.';
comment on column relocd.correction_event.orid is 'The input origin.';
comment on column relocd.correction_event.lat is 'Degrees north.';
comment on column relocd.correction_event.lon is 'Degrees east.';
comment on column relocd.correction_event.depth is 'Km below sea level.';
comment on column relocd.correction_event.time is 'Epoch seconds.';
comment on column relocd.correction_event.depth_held is 'Whether its input held the depth.';
comment on column relocd.correction_event.gt_km is 'That of its ground truth at the time, if it had any.';
comment on column relocd.correction_event.arids is 'The picks that were used.';
comment on column relocd.correction_event.influence is
  'What is needed to take those picks out of the set again. For each in turn: term, own variance (s2), shared '
  'standard deviation (s), score (1/s), the derivatives of its time north, east and down (s/km), and those by the '
  'last three parameters (s).';
