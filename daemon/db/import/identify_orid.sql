-- An origin is the same as another with its id and author, within two minutes and 500 km.
create temp table incoming on commit drop as
select distinct on (scope, original) * from (
  select scope, orid as original, true as defined, seq, file, coalesce(auth, '') as tag, time, lat, lon,
         120::float8 as slack_s, 120::float8 as twin_slack_s
    from import_origin
  union all
  select scope, orid, false, min(seq), min(file), null, null, null, null, null, null
    from (select scope, orid, seq, file from import_assoc
          union all select scope, orid, seq, file from import_origerr
          union all select scope, orid, seq, file from import_netmag
          union all select scope, orid, seq, file from import_ground_truth
          union all select scope, prefor, seq, file from import_event) reference
   where orid is not null
   group by scope, orid) mention
order by scope, original, defined desc, seq;

create temp view stored as
select orid as id, coalesce(nullif(auth, '-'), '') as tag, nullif(time, -9999999999.999) as time,
       lat, lon, true as revisable
  from origin;
