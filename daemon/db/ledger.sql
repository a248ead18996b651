-- What `relocd migrate` needs before it can apply a first migration.

create schema if not exists relocd;
comment on schema relocd is 'Models, queue, provenance and uncertainty of the relocations that relocd writes.';

create table relocd.applied_file (
  path text primary key,
  checksum text not null,
  applied_at timestamptz not null default now()
);
comment on table relocd.applied_file is
  'The migrations and schema files that `relocd migrate` has applied, with the CRC-32 of each text.';

create table relocd.installation (
  only_row boolean primary key default true check (only_row),
  css_schema name not null
);
comment on table relocd.installation is 'One row: the schema that holds the CSS3.0 tables.';
-- For a role named relocd, the default search path starts with our own schema.
insert into relocd.installation (css_schema) values ((array_remove(current_schemas(false), 'relocd'))[1]);
