/*
description: The storage that each site must have for each vaccine, and what is left to pay for it.
reads: [plan_levels, instance_site_levels, instance_installed]
columns:
  site: Site identifier.
  vaccine: Vaccine identifier.
  level: Storage level to have.
  installed_level: Level already in place, if any.
  capacity_doses: Nominal storage of the level.
  cost_euros: Cost of the level, less that of the one in place.
*/
SELECT chosen.site, chosen.vaccine, chosen.level, installed.level AS installed_level,
    new.capacity AS capacity_doses,
    greatest(0, new.fixed_cost - coalesce(old.fixed_cost, 0)) AS cost_euros
FROM plan_levels AS chosen
JOIN instance_site_levels AS new USING (site, vaccine, level)
LEFT JOIN instance_installed AS installed USING (site, vaccine)
LEFT JOIN instance_site_levels AS old
    ON old.site = chosen.site AND old.vaccine = chosen.vaccine AND old.level = installed.level
ORDER BY ALL
