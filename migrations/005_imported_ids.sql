create table relocd.imported_id (
  kind text not null,
  id bigint not null,
  original text not null,
  source text not null,
  awaited boolean not null default false,
  primary key (kind, id)
);
create index imported_id_original on relocd.imported_id (original, kind);

comment on table relocd.imported_id is
  'The id that a row had in the file it came from: for every imported origin, event and magnitude, and for each arrival that could not keep its own.';
comment on column relocd.imported_id.kind is 'Which id this is: orid, evid, arid or magid.';
comment on column relocd.imported_id.id is 'Its value in this database.';
comment on column relocd.imported_id.original is
  'Its value in the file. Where the file gave none, one made from the row''s content.';
comment on column relocd.imported_id.source is
  'The file that first brought it, or for a set of tables their folder and common name.';
comment on column relocd.imported_id.awaited is
  'The source referred to this id without giving its row, so the id is kept from other data.';
