-- CSS3.0 tables as a site might have them: exact numbers of the flat files' widths, padded text, and NOT NULL
-- with NA values throughout. Each has a different kind of lddate.

create domain css_id as numeric(8) not null;

create table site (
  sta char(6) not null, ondate numeric(8) not null, offdate numeric(8) not null, lat numeric(9, 4) not null,
  lon numeric(9, 4) not null, elev real not null, staname varchar(50) not null, lddate date not null,
  primary key (sta, ondate));

create table affiliation (net varchar(8) not null, sta char(6) not null, lddate date not null, primary key (net, sta));

create table event (
  evid css_id primary key, evname char(15) not null, prefor css_id, auth char(15) not null, commid css_id,
  lddate timestamp not null);

create table arrival (
  sta char(6) not null, time numeric(17, 5) not null, arid integer primary key, iphase char(8) not null,
  deltim real not null, azimuth real not null, delaz real not null, slow real not null, delslo real not null,
  ema real not null, lddate timestamp not null);

create table origin (
  lat numeric(9, 4) not null, lon numeric(9, 4) not null, depth numeric(9, 4) not null, time numeric(17, 5) not null,
  orid css_id primary key, evid css_id references event deferrable initially deferred, jdate numeric(8) not null,
  nass smallint not null, ndef smallint not null, ndp smallint not null, grn numeric(8) not null,
  srn numeric(8) not null, etype char(7) not null, depdp numeric(9, 4) not null, dtype char(1) not null,
  mb numeric(7, 2) not null default 0, mbid css_id, ms numeric(7, 2) not null, msid css_id, ml numeric(7, 2) not null,
  mlid css_id, algorithm char(15) not null, auth char(15) not null, commid css_id, lddate char(17) not null,
  "Row ""no""" serial unique, reviewer text,
  unique (lat, lon, depth, time));

create table origerr (
  orid css_id primary key references origin, sxx numeric(15, 4) not null, syy numeric(15, 4) not null,
  szz numeric(15, 4) not null default -1, stt real not null, sxy real not null, sxz real not null, syz real not null,
  stx real not null, sty real not null, stz real not null, sdobs numeric(9, 4) not null, smajax numeric(9, 4) not null,
  sminax numeric(9, 4) not null, strike numeric(6, 2) not null check (strike < 180),
  sdepth numeric(9, 4) not null default 0, stime numeric(8, 2) not null, conf numeric(5, 3) not null, commid css_id,
  lddate double precision not null);

create table assoc (
  arid css_id, orid css_id references origin, sta char(6) not null, phase char(8) not null,
  belief numeric(4, 2) not null, delta numeric(8, 3) not null, seaz numeric(7, 2) not null, esaz numeric(7, 2) not null,
  timeres numeric(8, 3) not null, timedef char(1) not null, azres numeric(7, 1) not null, azdef char(1) not null,
  slores numeric(7, 2) not null, slodef char(1) not null, emares numeric(7, 1) not null, wgt numeric(6, 3) not null,
  vmodel varchar(15) not null, commid css_id, lddate timestamp not null,
  primary key (arid, orid));

create table lastid (keyname char(15) primary key, keyvalue css_id, lddate date not null);

-- The rows come from tables of relocd's own kind in the schema `given`.
insert into site select sta, -1, 2286324, lat, lon, coalesce(elev, 0), '-', '2020-01-01' from given.site;
insert into affiliation select 'XX', sta, '2020-01-01' from given.site;
insert into event select evid, '-', orid, 'NDC', -1, '2020-01-01' from given.origin order by evid;
insert into arrival select sta, time, arid, coalesce(iphase, '-'), coalesce(deltim, -1), -1, -1, -1, -1, -1, '2020-01-01'
from given.arrival;
insert into origin
select lat, lon, depth, time, orid, evid, -1, -1, -1, -1, -1, -1, '-', -999, case orid when 1 then 'g' else '-' end,
       -999, -1, -999, -1, -999, -1, '-', 'NDC', -1, '-'
from given.origin;
insert into assoc
select arid, orid, sta, phase, -1, -1, -999, -999, -999, 'd', -999, 'n', -999, 'n', -999, -1, '-', -1, '2020-01-01'
from given.assoc;
insert into lastid values ('orid', 500, '2020-01-01');
