-- Known sites, and what is stored of each solution's uncertainty.

create table relocd.known_site (
  name           text primary key,
  lat            double precision check (lat between -90 and 90),
  lon            double precision check (lon between -360 and 360),
  depth          double precision check (depth between -10 and 6371),
  time           double precision check (time between -1e12 and 1e12),
  radius_km      double precision check (radius_km between 0 and 10000),
  sigma_km       double precision check (sigma_km between 0 and 10000),
  depth_sigma_km double precision check (depth_sigma_km between 0 and 10000),
  time_sigma_s   double precision check (time_sigma_s between 0 and 1e9),
  constraint known_site_gives_both_lat_and_lon_or_neither check ((lat is null) = (lon is null)),
  constraint known_site_gives_a_place_depth_or_time check (num_nonnulls(lat, depth, time) > 0),
  constraint known_site_has_extent_only_in_what_it_gives check (
    (lat is not null or coalesce(radius_km, 0) + coalesce(sigma_km, 0) = 0)
    and (depth is not null or coalesce(depth_sigma_km, 0) = 0)
    and (time is not null or coalesce(time_sigma_s, 0) = 0))
);
comment on table relocd.known_site is
  'Places and times with which every solution is compared; written by users. NULL leaves a dimension out.';
comment on column relocd.known_site.name is 'What relocd.colocation calls the site.';
comment on column relocd.known_site.lat is 'Geographic latitude, degrees.';
comment on column relocd.known_site.lon is 'Longitude, degrees east.';
comment on column relocd.known_site.depth is 'Kilometres below sea level.';
comment on column relocd.known_site.time is 'Epoch seconds.';
comment on column relocd.known_site.radius_km is
  'The site is a disc of this radius, and is compared at its best-fitting point.';
comment on column relocd.known_site.sigma_km is
  'Standard deviation of the site''s position toward each horizontal direction.';
comment on column relocd.known_site.depth_sigma_km is 'Standard deviation of its depth.';
comment on column relocd.known_site.time_sigma_s is 'Standard deviation of its time.';

create table relocd.site_version (
  version bigint not null
);
comment on table relocd.site_version is 'One row, which counts the edits of known_site.';
comment on column relocd.site_version.version is 'Rises in the order in which the edits commit.';
alter table relocd.site_version replica identity full;  -- Or a publication of all tables would forbid updates.
insert into relocd.site_version values (0);

create table relocd.site_change (
  name    text not null,
  version bigint not null,
  primary key (name, version)
);
comment on table relocd.site_change is
  'Sites added, changed or deleted, whose indices a daemon has yet to bring up to date.';
comment on column relocd.site_change.name is 'The site.';
comment on column relocd.site_change.version is 'site_version after the edit.';

create table relocd.colocation_queue (
  orid bigint primary key
);
comment on table relocd.colocation_queue is 'Solutions that a daemon has yet to compare with changed sites.';
comment on column relocd.colocation_queue.orid is 'The relocated origin.';

create table relocd.uncertainty (
  orid                      bigint primary key,
  conf                      double precision not null,
  lat                       double precision not null,
  lon                       double precision not null,
  depth                     double precision not null,
  time                      double precision not null,
  chi2                      double precision not null,
  covariance                double precision[] not null,
  variance_factor           double precision,
  dof                       double precision,
  smajax                    double precision,
  sminax                    double precision,
  strike                    double precision,
  axes_3d                   double precision[],
  trends_3d                 double precision[],
  plunges_3d                double precision[],
  axes_4d                   double precision[],
  directions_4d             double precision[],
  nonlinearity              double precision,
  depth_top                 double precision,
  depth_bottom              double precision,
  surface_index             double precision,
  linear_reaches_surface    boolean,
  nonlinear_reaches_surface boolean,
  reach_km                  double precision not null,
  reach_s                   double precision not null,
  free_lat                  double precision,
  free_lon                  double precision,
  free_depth                double precision,
  free_time                 double precision,
  free_chi2                 double precision,
  free_covariance           double precision[],
  free_variance_factor      double precision,
  free_dof                  double precision,
  airquake                  boolean,
  surface_solution          double precision[],
  depth_rejected            boolean,
  modified_smajax           double precision,
  modified_sminax           double precision
);
comment on table relocd.uncertainty is
  'The regions of each relocated origin at probability conf, and what the data say of its depth. NULL '
  'stands for held, unresolved or without an error scale.';
comment on column relocd.uncertainty.orid is 'The relocated origin.';
comment on column relocd.uncertainty.conf is 'Probability of the regions, as a fraction.';
comment on column relocd.uncertainty.lat is 'Of the solution, degrees.';
comment on column relocd.uncertainty.lon is 'Of the solution, degrees east.';
comment on column relocd.uncertainty.depth is 'Of the solution, km below sea level.';
comment on column relocd.uncertainty.time is 'Of the solution, epoch seconds.';
comment on column relocd.uncertainty.chi2 is
  'Of the solution. Below norm 2, twice the negative log-likelihood.';
comment on column relocd.uncertainty.covariance is
  'Unscaled, in km and s, as in origerr: sxx, syy, szz, stt, sxy, sxz, syz, stx, sty, stz.';
comment on column relocd.uncertainty.variance_factor is
  's squared, which multiplies the covariance; 1 when K is infinite and the norm 2.';
comment on column relocd.uncertainty.dof is 'K + N - M, the degrees of freedom of variance_factor.';
comment on column relocd.uncertainty.smajax is
  'Semi-major axis of the usual ellipse, km. It takes a held depth as certain.';
comment on column relocd.uncertainty.sminax is 'Semi-minor axis of the usual ellipse, km.';
comment on column relocd.uncertainty.strike is
  'Of the major axis of the usual and the modified ellipse, degrees from north in [0, 180).';
comment on column relocd.uncertainty.axes_3d is 'Semi-axes of the ellipsoid in space, km, longest first.';
comment on column relocd.uncertainty.trends_3d is 'Azimuths of their lower ends, degrees.';
comment on column relocd.uncertainty.plunges_3d is 'Their angles below the horizontal, degrees.';
comment on column relocd.uncertainty.axes_4d is
  'Semi-axes of the ellipsoid in space and time, longest first; a second counts as a km.';
comment on column relocd.uncertainty.directions_4d is
  'Their unit vectors (north, east, down, time), one after the other.';
comment on column relocd.uncertainty.nonlinearity is
  'Largest relative difference in distance between the boundaries of the linear and the true region; 0 '
  'for a linear problem.';
comment on column relocd.uncertainty.depth_top is
  'Shallow end of the non-linear depth interval, km. Depth is freed for it if held.';
comment on column relocd.uncertainty.depth_bottom is 'Deep end of the non-linear depth interval, km.';
comment on column relocd.uncertainty.surface_index is
  'Non-linear co-location index of depth 0 alone, 0 to 100.';
comment on column relocd.uncertainty.linear_reaches_surface is
  'Whether the free-depth ellipsoid in space reaches depth 0.';
comment on column relocd.uncertainty.nonlinear_reaches_surface is
  'Whether the true free-depth region in space reaches depth 0.';
comment on column relocd.uncertainty.reach_km is 'Sites further from the epicentre are not compared.';
comment on column relocd.uncertainty.reach_s is
  'Nor are sites with no epicentre that are further from the origin time.';
comment on column relocd.uncertainty.free_lat is
  'Of the unconstrained free-depth solution, degrees. This and the rest are NULL unless depth is held.';
comment on column relocd.uncertainty.free_lon is 'Of the free-depth solution, degrees east.';
comment on column relocd.uncertainty.free_depth is
  'Of the free-depth solution, km; it may be above the surface.';
comment on column relocd.uncertainty.free_time is 'Of the free-depth solution, epoch seconds.';
comment on column relocd.uncertainty.free_chi2 is 'Of the free-depth solution.';
comment on column relocd.uncertainty.free_covariance is 'Of the free-depth solution, ordered as covariance.';
comment on column relocd.uncertainty.free_variance_factor is 'variance_factor with depth free.';
comment on column relocd.uncertainty.free_dof is 'dof with depth free.';
comment on column relocd.uncertainty.airquake is
  'Whether the free-depth solution is above the upper depth limit.';
comment on column relocd.uncertainty.surface_solution is
  'For an airquake, lat, lon, depth and time of the solution held at that limit, which stands in for it.';
comment on column relocd.uncertainty.depth_rejected is
  'Whether the held depth is outside the free-depth region, so that the modified ellipse is empty.';
comment on column relocd.uncertainty.modified_smajax is
  'Semi-major axis of the modified ellipse, km: the free-depth region sliced at the held depth.';
comment on column relocd.uncertainty.modified_sminax is 'Semi-minor axis of the modified ellipse, km.';

create table relocd.stored_colocation (
  orid            bigint not null,
  site            text not null,
  dims            smallint not null,
  distance_km     double precision,
  linear_index    double precision,
  nonlinear_index double precision,
  primary key (orid, site)
);
comment on table relocd.stored_colocation is
  'The rows of relocd.colocation, with those that an edit of their site has outdated.';
comment on column relocd.stored_colocation.orid is 'The relocated origin.';
comment on column relocd.stored_colocation.site is 'known_site.name';
comment on column relocd.stored_colocation.dims is 'How many coordinates the site gives, 1 to 4.';
comment on column relocd.stored_colocation.distance_km is 'Between the epicentres.';
comment on column relocd.stored_colocation.linear_index is 'From the ellipsoid, 0 to 100.';
comment on column relocd.stored_colocation.nonlinear_index is 'From the true misfit, 0 to 100.';
create index stored_colocation_site on relocd.stored_colocation (site);

-- The target keeps a default plane in its row, which is quicker to write than compressing or splitting it.
create table relocd.residual_grid (
  orid             bigint not null,
  plane            text not null,
  lat              double precision,
  lon              double precision,
  azimuth          double precision not null,
  along_first_km   double precision not null,
  along_step_km    double precision not null,
  along_nodes      integer not null,
  across_first_km  double precision not null,
  across_step_km   double precision not null,
  across_nodes     integer not null,
  depth_first_km   double precision,
  depth_step_km    double precision not null,
  depth_nodes      integer not null,
  closed           boolean not null,
  limits           text[] not null,
  dims             smallint not null,
  floor_delta_chi2 double precision not null,
  chi2_factor      double precision,
  dof              double precision,
  simulated        double precision[],
  fd_smajax        double precision,
  fd_sminax        double precision,
  fd_strike        double precision,
  data             bytea not null,
  primary key (orid, plane)
) with (toast_tuple_target = 8160);
comment on table relocd.residual_grid is
  'Chi-squared above that of the solution, minimised over origin time, on a line, plane or box of nodes. '
  'grid_points gives the nodes as rows.';
comment on column relocd.residual_grid.orid is 'The relocated origin.';
comment on column relocd.residual_grid.plane is
  'horizontal, major and minor by default; epicentre, volume and depth on request.';
comment on column relocd.residual_grid.lat is
  'Centre of the azimuthal equidistant offsets, degrees. NULL if minimised over the epicentre.';
comment on column relocd.residual_grid.lon is 'Of the centre, degrees east.';
comment on column relocd.residual_grid.azimuth is
  'Direction of the along axis, degrees from north. Across is 90 more.';
comment on column relocd.residual_grid.along_first_km is 'Offset of the first node toward azimuth.';
comment on column relocd.residual_grid.along_step_km is 'Spacing of the nodes.';
comment on column relocd.residual_grid.along_nodes is '1 if the grid does not extend this way.';
comment on column relocd.residual_grid.across_first_km is 'Offset of the first node toward azimuth + 90.';
comment on column relocd.residual_grid.across_step_km is 'Spacing of the nodes.';
comment on column relocd.residual_grid.across_nodes is '1 if the grid does not extend this way.';
comment on column relocd.residual_grid.depth_first_km is
  'Depth of the first node. NULL if minimised over depth.';
comment on column relocd.residual_grid.depth_step_km is 'Spacing of the nodes.';
comment on column relocd.residual_grid.depth_nodes is '1 if the grid does not extend this way.';
comment on column relocd.residual_grid.closed is 'Whether the 99% contour closes inside the grid.';
comment on column relocd.residual_grid.limits is
  'Where it does not: surface, bottom (the depth limits) or width (grids.max_half_width_km).';
comment on column relocd.residual_grid.dims is 'Dimensions of the region that the grid shows or slices.';
comment on column relocd.residual_grid.floor_delta_chi2 is
  'Value at the best point of that region; negative where freeing a held depth fits better.';
comment on column relocd.residual_grid.chi2_factor is
  'The error scale that divides differences of chi-squared; 1 when K is infinite and the norm 2.';
comment on column relocd.residual_grid.dof is 'Degrees of freedom of chi2_factor.';
comment on column relocd.residual_grid.simulated is
  'Scaled chi-squared differences at the true point of each Monte Carlo trial, rising.';
comment on column relocd.residual_grid.fd_smajax is
  'Semi-major axis of the finite-difference ellipse of a requested map at uncertainty.conf, km.';
comment on column relocd.residual_grid.fd_sminax is 'Its semi-minor axis, km.';
comment on column relocd.residual_grid.fd_strike is 'Its strike, degrees from north.';
comment on column relocd.residual_grid.data is
  'A NumPy .npy file (1.0, <f2 or <f4) indexed [depth, across, along], less the axes of one node. <f2 '
  'saturates at 65504.';
alter table relocd.residual_grid alter column data set storage external;

create table relocd.grid_request (
  id           bigint generated always as identity primary key,
  orid         bigint not null,
  plane        text not null,
  nodes        integer,
  trials       integer not null,
  status       text not null default 'waiting' check (status in ('waiting', 'done', 'failed')),
  reason       text,
  requested_at timestamptz not null default now()
);
comment on table relocd.grid_request is 'Grids asked for with request_grid, and what became of each.';
comment on column relocd.grid_request.id is 'What request_grid returned.';
comment on column relocd.grid_request.orid is 'The relocated origin.';
comment on column relocd.grid_request.plane is 'As in residual_grid.';
comment on column relocd.grid_request.nodes is 'Along each side; NULL for the default.';
comment on column relocd.grid_request.trials is 'Monte Carlo trials.';
comment on column relocd.grid_request.status is 'waiting, done or failed.';
comment on column relocd.grid_request.reason is 'Why it failed.';
comment on column relocd.grid_request.requested_at is 'When it was asked for.';
create index grid_request_waiting on relocd.grid_request (id) where status = 'waiting';
