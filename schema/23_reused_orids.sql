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

create or replace function relocd.disown_reused_orids(orids bigint[]) returns setof bigint
language plpgsql security definer set search_path from current set plan_cache_mode = force_generic_plan
set enable_seqscan = off set jit = off as $$
declare
  reused constant bigint[] := array(
    select r.orid from relocd.result r where r.orid = any (orids) and relocd.orid_is_reused(r.orid, r.time));
begin
  if reused = '{}' then
    return;
  end if;
  return query delete from relocd.result where orid = any (reused) returning input_orid;
  delete from relocd.colocation_queue where orid = any (reused);
  delete from relocd.grid_request where orid = any (reused);
  delete from relocd.uncertainty where orid = any (reused);
  delete from relocd.stored_colocation where orid = any (reused);
  delete from relocd.residual_grid where orid = any (reused);
end $$;
comment on function relocd.disown_reused_orids is
  'Forgets the results under those of these orids that a writer has used again, and returns their input origins.';
