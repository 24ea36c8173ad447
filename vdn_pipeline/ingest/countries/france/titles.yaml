# The titles of INSEE, La Poste and the Ministry of Health, which come before the general ones of known/columns.yaml.
place:
  aliases: [code_commune_insee, com_insee, c_com_insee, code_insee, insee_com, codgeo, depcom, insee]
  pattern: '(?!.*structure).*insee.*'
number: {aliases: [codcom]}
department: {aliases: [coddep]}
population:
  aliases: [pmun, population municipale]
  pattern: '(pmun|pop(ulation)?(legale)?(mun(icipale)?)?)(en)?(\d\d|\d{4})?|p\d\dpop'
  fallback: 'ptot(en)?(\d\d|\d{4})?'
population.name: {aliases: [nom de la commune, commune, nom, libgeo]}
population.kind: {aliases: [typecom]}
centres.name: {aliases: [nom, c_nom]}
postcode: {aliases: [com_cp, c_com_cp]}
town: {aliases: [com_nom, c_com_nom]}
closed: {pattern: 'c?centre(fermeture|ferme)'}
departments.region: &region {aliases: [reg, codreg]}
regions.region: *region
departments.name: &name {aliases: [libelle, nccenr, nom, ncc]}
regions.name: *name
