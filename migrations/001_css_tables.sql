-- The CSS3.0 tables. Other programs write them in any order and name only the columns that they have, so there
-- are primary keys but no foreign keys and no range checks.
--
-- They are made in our own schema. The last statement moves out those that the CSS schema does not have already.

create table relocd.origin (
  lat double precision,
  lon double precision,
  depth double precision,
  time double precision,
  orid bigint,
  evid bigint,
  jdate bigint,
  nass bigint,
  ndef bigint,
  ndp bigint,
  grn bigint,
  srn bigint,
  etype text,
  depdp double precision,
  dtype text,
  mb double precision,
  mbid bigint,
  ms double precision,
  msid bigint,
  ml double precision,
  mlid bigint,
  algorithm text,
  auth text,
  commid bigint,
  lddate timestamptz default now(),
  primary key (orid)
);
comment on table relocd.origin is
  'An estimate of where and when an event happened. Depth in km, time in epoch seconds.';
create index origin_time on relocd.origin (time);
create index origin_evid on relocd.origin (evid);

create table relocd.origerr (
  orid bigint,
  sxx double precision,
  syy double precision,
  szz double precision,
  stt double precision,
  sxy double precision,
  sxz double precision,
  syz double precision,
  stx double precision,
  sty double precision,
  stz double precision,
  sdobs double precision,
  smajax double precision,
  sminax double precision,
  strike double precision,
  sdepth double precision,
  stime double precision,
  conf double precision,
  commid bigint,
  lddate timestamptz default now(),
  primary key (orid)
);
comment on table relocd.origerr is
  'Errors of an origin. Covariances are unscaled, with x north, y east, z down (km) and t (s); smajax, sminax, sdepth and stime are scaled to conf.';

create table relocd.event (
  evid bigint,
  evname text,
  prefor bigint,
  auth text,
  commid bigint,
  lddate timestamptz default now(),
  primary key (evid)
);
comment on table relocd.event is
  'An event and its preferred origin. Optional: origins need no row here.';

create table relocd.arrival (
  sta text,
  time double precision,
  arid bigint,
  jdate bigint,
  stassid bigint,
  chanid bigint,
  chan text,
  iphase text,
  stype text,
  deltim double precision,
  azimuth double precision,
  delaz double precision,
  slow double precision,
  delslo double precision,
  ema double precision,
  rect double precision,
  amp double precision,
  per double precision,
  logat double precision,
  clip text,
  fm text,
  snr double precision,
  qual text,
  auth text,
  commid bigint,
  lddate timestamptz default now(),
  primary key (arid)
);
comment on table relocd.arrival is
  'A pick. Time in epoch seconds, azimuth in degrees from station to event, slow in s/deg; deltim, delaz and delslo are standard deviations.';

create table relocd.assoc (
  arid bigint,
  orid bigint,
  sta text,
  phase text,
  belief double precision,
  delta double precision,
  seaz double precision,
  esaz double precision,
  timeres double precision,
  timedef text,
  azres double precision,
  azdef text,
  slores double precision,
  slodef text,
  emares double precision,
  wgt double precision,
  vmodel text,
  commid bigint,
  lddate timestamptz default now(),
  primary key (orid, arid)
);
comment on table relocd.assoc is
  'The use of a pick by an origin. Residuals are observed minus predicted; d marks a defining observation.';
create index assoc_arid on relocd.assoc (arid);

create table relocd.site (
  sta text,
  ondate bigint default -1,
  offdate bigint,
  lat double precision,
  lon double precision,
  elev double precision,
  staname text,
  statype text,
  refsta text,
  dnorth double precision,
  deast double precision,
  lddate timestamptz default now(),
  primary key (sta, ondate)
);
comment on table relocd.site is
  'A station during one epoch. Dates as yyyyddd, elev in km.';

create table relocd.affiliation (
  net text,
  sta text,
  time double precision default -9999999999.999,
  endtime double precision,
  lddate timestamptz default now(),
  primary key (net, sta, time)
);
comment on table relocd.affiliation is
  'A station''s membership of a network during one epoch, in epoch seconds.';

create table relocd.netmag (
  magid bigint,
  net text,
  orid bigint,
  evid bigint,
  magtype text,
  nsta bigint,
  magnitude double precision,
  uncertainty double precision,
  auth text,
  commid bigint,
  lddate timestamptz default now(),
  primary key (magid)
);
comment on table relocd.netmag is
  'A network magnitude of an origin.';

create table relocd.lastid (
  keyname text,
  keyvalue bigint,
  lddate timestamptz default now(),
  primary key (keyname)
);
comment on table relocd.lastid is
  'The last id handed out for each key.';

do $$
declare
  installed constant relocd.installation := (select i from relocd.installation i);
  css_table text;
begin
  foreach css_table in array '{origin,origerr,event,arrival,assoc,site,affiliation,netmag,lastid}'::text[] loop
    if css_table = any (installed.adopted_tables) then
      execute format('drop table relocd.%I', css_table);
    else
      execute format('alter table relocd.%I set schema %I', css_table, installed.css_schema);
    end if;
  end loop;
end $$;
