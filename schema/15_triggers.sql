-- Triggers on the CSS tables. They only append the keys that a statement touched to relocd.change.
--
-- Which origins an arrival or a station belongs to is worked out later, by relocd.collect_changes. A trigger
-- could not know: the assoc row that links them may be in another transaction that has not committed yet.

-- Each trigger function needs its own statements, since a transition table cannot be passed on. They differ
-- only in the table's key and in the columns that a solution depends on, so they are made from one pattern.
do $make$
declare
  watched record;
  -- Rows of at most 2^20 ids keep any array far below the size limit of a value.
  record_ids constant text := $sql$
    insert into relocd.change (source, ids, bulk)
    select %L, array_agg(id), sum(count(*)) over () > 1000
    from (select %s::bigint as id from (%s) touched) keys where id is not null group by id >> 20$sql$;
  record_epochs constant text := $sql$
    insert into relocd.change (source, epochs, bulk)
    select %L, jsonb_agg(epoch), true
    from (select distinct %s from (%s) touched) epoch having count(*) > 0$sql$;
begin
  for watched in
    select * from (values
      ('origin', record_ids, 'origin', 'orid', 'orid, evid, lat, lon, depth, time, dtype'),
      ('assoc', record_ids, 'origin', 'distinct orid', 'orid, arid, sta, phase, timedef, azdef, slodef'),
      ('arrival', record_ids, 'arrival', 'arid',
       'arid, sta, iphase, time, deltim, azimuth, delaz, slow, delslo, ema'),
      ('site', record_epochs, 'site', 'sta, ondate, offdate', 'sta, ondate, offdate, lat, lon, elev')
    ) as tables (name, statement, source, key, columns)
  loop
    execute format($sql$
      create or replace function relocd.%1$I() returns trigger
      language plpgsql security definer set search_path from current set jit = off as $body$
      begin
        case tg_op
          when 'INSERT' then %2$s;
          when 'DELETE' then %3$s;
          when 'UPDATE' then %4$s;
          else insert into relocd.change (source, bulk) values ('truncate', true);
        end case;
        if found then
          perform relocd.wake();
        end if;
        return null;
      end $body$;
      comment on function relocd.%1$I is 'Trigger: records in relocd.change what a statement did to %5$s.';

      create or replace trigger relocd_insert after insert on %5$I referencing new table as new_rows
        for each statement %6$s execute function relocd.%1$I();
      create or replace trigger relocd_update after update on %5$I
        referencing old table as old_rows new table as new_rows
        for each statement execute function relocd.%1$I();
      create or replace trigger relocd_delete after delete on %5$I referencing old table as old_rows
        for each statement %6$s execute function relocd.%1$I();
      create or replace trigger relocd_truncate after truncate on %5$I
        for each statement execute function relocd.%1$I();
      -- Also under session_replication_role = replica, which loaders use to skip foreign keys.
      alter table %5$I enable always trigger relocd_insert, enable always trigger relocd_update,
        enable always trigger relocd_delete, enable always trigger relocd_truncate;$sql$,
      'record_' || watched.name || '_change',
      format(watched.statement, watched.source, watched.key, 'table new_rows'),
      format(watched.statement, watched.source, watched.key, 'table old_rows'),
      format(watched.statement, watched.source, watched.key, format(
        '(select %1$s from new_rows except select %1$s from old_rows) union all '
        '(select %1$s from old_rows except select %1$s from new_rows)', watched.columns)),
      watched.name,
      $sql$when (current_setting('relocd.own_rows', true) is distinct from 'on')$sql$);
  end loop;
end $make$;

-- The plan made for a statement of one row is kept for one of a million, where a nested loop would take hours.
create or replace function relocd.record_event_change() returns trigger
language plpgsql security definer set search_path from current set enable_nestloop = off set jit = off as $$
declare
  preferred bigint[];
begin
  if (select prefor_authors = '{}' from relocd.setting) then
    return null;
  elsif tg_op = 'INSERT' then
    preferred := array(select prefor::bigint from new_rows where prefor <> -1);
  else
    -- Only a first value counts: a change from one origin to another may be a person's choice.
    preferred := array(select n.prefor::bigint from new_rows n join old_rows o on o.evid = n.evid
                       where n.prefor <> -1 and coalesce(o.prefor, -1) = -1);
  end if;
  if preferred <> '{}' then
    insert into relocd.change (source, ids, bulk) values ('origin', preferred, cardinality(preferred) > 1000);
    perform relocd.wake();
  end if;
  return null;
end $$;
comment on function relocd.record_event_change is
  'Trigger: lets prefor move also where it is first set after its origin was relocated.';

create or replace trigger relocd_insert after insert on event referencing new table as new_rows
  for each statement execute function relocd.record_event_change();
create or replace trigger relocd_update after update on event
  referencing old table as old_rows new table as new_rows
  for each statement execute function relocd.record_event_change();
