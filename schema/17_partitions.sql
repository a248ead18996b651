-- A statement trigger fires only for the table that the statement names, so each partition needs its own.

create or replace function relocd.watch_partitions() returns bigint
language plpgsql set search_path from current as $$
declare
  missing record;
  added bigint := 0;
begin
  for missing in
    with recursive family (root, member) as (
      select root::oid, root::oid from unnest('{origin,assoc,arrival,site,event}'::text[]::regclass[]) root
      union
      select root, inhrelid from family join pg_inherits on inhparent = member)
    select root::regclass, member::regclass, t.tgname, t.tgenabled, pg_get_triggerdef(t.oid, true) as definition
    from family
    join pg_class c on c.oid = member and c.relkind in ('r', 'p')
    join pg_trigger t on t.tgrelid = root and t.tgname like 'relocd\_%'
    where not exists (select from pg_trigger own where own.tgrelid = member and own.tgname = t.tgname)
  loop
    execute replace(missing.definition, format(' ON %s ', missing.root), format(' ON %s ', missing.member));
    if missing.tgenabled = 'A' then
      execute format('alter table %s enable always trigger %I', missing.member, missing.tgname);
    end if;
    added := added + 1;
  end loop;
  return added;
end $$;
comment on function relocd.watch_partitions is
  'Copies the triggers of the CSS tables to partitions and child tables that lack them, and returns how many it made.';
