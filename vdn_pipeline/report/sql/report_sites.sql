/*
description: Every warehouse and centre, with its place in the tree and whether the plan equips it.
reads: [instance_sites, plan_levels]
columns:
  site: Site identifier.
  name: Name, or the identifier where there is none.
  kind: national, region, department or centre.
  parent: Site one tier up.
  department: Department that the site is, or lies in.
  region: Region that the site is, or lies in.
  latitude: Degrees north.
  longitude: Degrees east.
  candidate: True for a centre that was generated, not taken from a list.
  opened: True if the site takes a storage level for at least one vaccine.
*/
SELECT site.site, site.name, site.kind, nullif(site.parent, '') AS parent,
    CASE site.kind WHEN 'department' THEN site.site WHEN 'centre' THEN site.parent END AS department,
    CASE site.kind WHEN 'region' THEN site.site WHEN 'department' THEN site.parent WHEN 'centre' THEN up.parent END
        AS region,
    site.latitude, site.longitude,
    coalesce(site.source = 'candidate', false) AS candidate,
    site.site IN (SELECT site FROM plan_levels) AS opened
FROM instance_sites AS site LEFT JOIN instance_sites AS up ON up.site = site.parent
ORDER BY list_position(['national', 'region', 'department', 'centre'], site.kind), site.site
