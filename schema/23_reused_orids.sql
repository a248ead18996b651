-- Once a relocated origin has been deleted, a writer may use its orid again, as when a bulletin is emptied and
-- reloaded. That origin is the writer's: it must be relocated, and never deleted.

create or replace function relocd.orid_is_reused(orid bigint, solved_time double precision) returns boolean
language plpgsql stable strict set search_path from current set enable_seqscan = off set jit = off as $$
begin
  return exists (
    select from origin o
    where o.orid = orid_is_reused.orid and o.auth::text is distinct from 'relocd'
      and (abs(o.time - solved_time) < 0.1) is not true);
end $$;
comment on function relocd.orid_is_reused is
  'Whether the origin under the orid of a result has neither the author nor the time that relocd gave it.';
