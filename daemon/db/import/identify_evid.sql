-- An event is the same as another with its id if they have origins within two minutes and five degrees.
create temp table incoming on commit drop as
select distinct on (scope, original) * from (
  select scope, evid as original, true as defined, seq, file, '' as tag, time, lat, lon,
         120::float8 as slack_s, 120::float8 as twin_slack_s
    from import_origin
  union all
  -- Events that come without any origins can only mean those that are stored.
  select scope, evid, scope in (select scope from import_origin), seq, file, '', null, null, null, null, null
    from import_event
  union all
  select scope, evid, false, seq, file, null, null, null, null, null, null from import_netmag) mention
where original is not null
order by scope, original, defined desc, time is null, lat is null, seq;

create temp view stored as
select evid as id, '' as tag, nullif(time, -9999999999.999) as time, nullif(lat, -999) as lat,
       nullif(lon, -999) as lon, true as revisable
  from origin
union all
-- An event that was stored ahead of its origins is known by the one that it prefers.
select e.evid, '', o.time, o.lat, o.lon, true
  from event e
  left join (import_orid m join import_origin o on (o.scope, o.orid) = (m.scope, m.original)) on m.id = e.prefor
 where not exists (select from origin where origin.evid = e.evid);
