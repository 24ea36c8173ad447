# The columns of each kind of file, and the titles that they go by. A country's profile adds its own.
# Titles are compared without case, accents or punctuation. The fields are those of files.columns.Column.
shared:
  place: &place
    aliases: [place_id, place_code, commune_code]
    hints: [istat, codice, codigo, cod, kod, kode, clave, ags, ibge, fips, geoid, pcode, код]
  number: &number
    aliases: [code commune, code, id, com, geoid, fips, pcode, area code, geo code, geo]
  name: &name
    aliases: [nom de la commune, commune, nom, libelle, nom commune, town, city, place name, city name, town name,
              municipality, village, locality, settlement, area name]
    hints: [comune, nome, nombre, denominazione, municipio, localidad, ciudad, cidade, gemeinde, stadt, ort, gemeente,
            naam, plaats, gmina, nazwa, miasto, obec, nazev, kommune, kommun, kunta, nama, desa, jina, ville, название,
            город, населенный пункт, الاسم, 名称, नाम]
  department: &department
    aliases: [district, province, county, code departement, code_dep, dep, dept, dpt, departement, departements,
              district name, province name, county name, district code]
    hints: [provincia, departamento, distrito, distretto, kreis, landkreis, bezirk, powiat, okres, provincie, provinsi,
            kabupaten, wilaya, judet, ilce, prefecture, governorate, state, admin_name, район, округ, المحافظة, जिला]
  region: &region
    aliases: [region_code, region name, regions]
    hints: [regione, regiao, regio, estado, uf, comunidad, bundesland, wojewodztwo, kraj, mkoa, state, state name, область, регион]
  position: &position
    latitude:
      kind: degrees
      pattern: 'c?lat(itude?|itudine)?(coor\d?|centre|wgs84|deg|dd)?|y|(center|centre|centroid|intpt|geo)lat(itude)?'
      fallback: 'ycoord|pointy'
      hints: [breite, breitengrad, szerokosc, enlem, lintang, широта, 纬度]
    longitude:
      kind: degrees
      pattern: 'c?(long?|lng|longitude?|longitudine)(coor\d?|centre|wgs84|deg|dd)?|x|(center|centre|centroid|intpt|geo)(long?|longitude)'
      fallback: 'xcoord|pointx'
      hints: [lange, langengrad, dlugosc, boylam, bujur, долгота, 经度]
    geometry_latitude: {kind: degrees}
    geometry_longitude: {kind: degrees}
    position:
      pattern: 'coord(onnees?|inates)?(gps|geographiques|geo)?|geopoint(2d)?|latlo?ng?|gps'
    outline:
      aliases: [geometry, wkt, the_geom, geom]
  breakdown: &breakdown
    sex: {aliases: [sexe, gender], hints: [sexo, sesso, geschlecht, plec, пол]}
    year: {aliases: [annee, an, time_period], hints: [anno, ano, jahr, rok, год]}
  age: &age
    aliases: [age_band, band, age group, tranche d'age, classe d'age, trage, age range, ages, age class]
    hints: [eta, fascia_anagrafica, edad, idade, alter, altersgruppe, wiek, leeftijd, umur, возраст]
  people_hints: &people_hints
    [residenti, abitanti, popolazione, poblacion, habitantes, populacao, einwohner, bevolkerung, inwoners, ludnosc,
     obyvatel, penduduk, nufus, populatie, население, численность, السكان, 人口, जनसंख्या, total, value]

population:
  population:
    kind: tally
    aliases: [pop, people, inhabitants, residents, habitants]
    pattern: 'pop(ulation)?(en)?(\d\d|\d{4})?|(nombred|nb)habitants'
    fallback: '(pop(ulation)?(tot(ale?)?|bothsexes|persons|estimate|census)|tot(al)?pop(ulation)?)(en)?(\d\d|\d{4})?|allages|bothsexes|persons|\d{4}population'
    hints: *people_hints
  place: *place
  department: *department
  number: *number
  name: *name
  region: *region
  age: *age
  <<: [*position, *breakdown]

coordinates:
  place: *place
  department: *department
  number: *number
  name: *name
  postcode: {aliases: [code postal, cp]}
  <<: *position

ages:
  age: *age
  people:
    kind: tally
    aliases: [population, pop, effectif, count, nb, persons]
    fallback: 'pop(ulation)?\d{4}|totalpop(ulation)?|total|bothsexes|(obs)?value'
    hints: *people_hints
  department: *department
  region: *region
  place: *place
  number: *number
  name: *name
  <<: *breakdown

centres:
  centre:
    aliases: [center, centre_id, c_gid, gid, id, identifiant, numero, code_centre, id_centre, site, facility id,
              facility code, site id]
    hints: [codice, codigo, cnes, clues, код]
  name:
    aliases: [nom, nom du centre, nom_centre, libelle, facility name, facility, site name, centre name, center name]
    hints: [nome, nombre, denominazione, denominazione_struttura, establecimiento, naam, nazwa, nama, jina, название]
  place: {aliases: [place_id, place_code, commune_code]}
  number: {aliases: [code commune]}
  department: *department
  postcode: {aliases: [code postal, cp]}
  town:
    aliases: [nom commune, commune, ville, city, addr_city, municipality, village, locality]
    hints: [comune, municipio, localidad, ciudad, cidade, gemeinde, stadt, ort, plaats, miasto, obec, город]
  closed: {aliases: [ferme, fermeture], pattern: '(est|is)(ferme|closed)'}
  operational:
    aliases: [operational_status, operation status, functional, functionality, functional status, is_operational,
              is_open, open, active, is_active, ouvert, fonctionnel]
  status: {aliases: [facility status, site status, statut, etat], hints: [stato, situacao, durum, статус]}
  opens: {aliases: [opening_date], pattern: 'c?dated?ouverture'}
  closes: {aliases: [closing_date], pattern: 'c?date(de)?fermeture'}
  forced: {}
  storage_levels: {aliases: [levels]}
  lines: {kind: integer}
  hours: {kind: number}
  weekly_capacity: {kind: tally, aliases: [max_doses, capacity]}
  medical: {kind: flag}
  <<: *position

departments:
  department: {<<: *department, required: true, blank: false}
  region: {aliases: [code region], hints: [regione, regiao, state]}
  <<: &labels
    name: {aliases: [libelle, nom], hints: [nome, nombre, denominazione]}
    chief_town: {aliases: [cheflieu, capital], hints: [capoluogo, hauptstadt]}

regions:
  region: {aliases: [code region], hints: [regione, regiao, state], required: true, blank: false}
  <<: *labels

# Doses, deliveries, stock, admissions and deaths. records.yaml has the words that title their figures.
records:
  vaccine:
    aliases: [vaccin, product, brand, vaccine name, vaccine type, vaccine brand, vaccine product, product name, type de vaccin]
    hints: [vacuna, vacina, vaccino, impfstoff, forn, fornitore, manufacturer, item]
  risk_class:
    aliases: [class, age_band, age_group, age, age range, age class, ages, age category, tranche d'age, classe d'age,
              risk group, priority group, target group]
    hints: [eta, fascia_anagrafica, edad, idade, faixa etaria, alter, altersgruppe, leeftijd, clage, group, category]
  dose: {aliases: [dose_number, dose no, dose nr, dose type, dose rank, rang], hints: [dosis, impfserie, nro dosis, numero dosis]}
  campaign_week: {}
  week:
    aliases: [semaine, week_number, week no, wk, kw]
    pattern: '(iso|epi|epidemiological|mmwr|calendar|year)+week(number|no|iso)?|weekof(the)?year'
    hints: [semana, settimana, woche]
  date:
    aliases: [day, jour, week_start, week_beginning, week_end, week_ending, period]
    pattern: 'week(of|commencing|starting|(start|end|ending)date)|dateweek(start|end)'
    fallback: '(?!.*(exp|perem|useby|valid|birth|updat|order|manuf|creat|start|end|from|to$))(date(?!s$)[a-z]+|[a-z]+date)|datum|fecha|timestamp'
    hints: [data, dia, giorno, tag, tarikh, tanggal, дата]
  period_start: {aliases: [start_date, date from]}
  period_end: {aliases: [end_date, date to]}
  year: {aliases: [annee, iso_year, epi_year, mmwr_year], hints: [anno, ano, jahr]}
  month: {aliases: [mois, year_month], hints: [mes, mese, monat]}
  site: {aliases: [warehouse, store, depot, destination, recipient, consignee, to, to site]}
  centre: {aliases: [center, centre_id, centre_code, center_id]}
  place: {aliases: [point, commune]}
  department: {aliases: [departement, dep, district, province, county, department code, department name, district name]}
  region: {aliases: [reg, region code, region name]}
  area:
    aliases: [state, state name, area name, area code, location, geography]
    hints: [estado, provincia, regione, bundesland, negeri, facility, facility name]
  scenario: {}
  supplier: {aliases: [origin, sender, shipper, consignor, issued by, from site, from, source, received from, shipped from, supplied by, fournisseur]}
  movement: {aliases: [transaction, transaction type, movement type, type]}
  lot: {aliases: [batch, lot number, batch number, lot no, batch no]}
  expiry:
    pattern: '(?!.*(expired|days|doses)).*(expir|peremption|useby|usebefore|bestbefore|validuntil|validto).*|exp(date)?'
    hints: [caducidad, vencimiento, validade, scadenza, verfall]
  status: {aliases: [condition, stock status]}
  unit: {aliases: [units, uom, unit of measure, packaging, unite]}
  doses_per_unit: {pattern: '(doses?|nbdoses)(per|par|in)?(unit|vial|pack|box|carton|tray|flacon)|(pack|vial)(size|doses)'}
  element: {aliases: [indicator, variable, metric, measure, indicateur]}
  category: {aliases: [category option combo]}
  attribute: {aliases: [attribute option combo]}
  deleted: {}
