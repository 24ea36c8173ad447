# HDX's Common Operational Datasets: population statistics (COD-PS), and the boundaries and gazetteers (COD-AB) that
# share their codes. Each administrative level has a name and a code, as ADM2_EN and ADM2_PCODE or as admin2Name_en
# and admin2Pcode. The finest level gives the places. The fields are those of files.layout.Layout.
- name: HDX's COD-PS or COD-AB, third level or finer
  signs: ['adm(in)?[3-5]p?code']
  has_levels: true
  rows: &one_country
    - {title: 'iso3|locationcode', reason: the file has several countries}
  population: &fine
    columns:
      <<: &any_level
        place: ['adm(in)?\dp?code']
        name: ['adm(in)?\d(name)?([a-z]{2})?']
        population: &people [ttl, 't(otal)?pop(ulation)?|poptotal|population', total, 'ftl & mtl']
        number: []
      department: ['adm(in)?2(name)?([a-z]{2})?', 'adm(in)?2p?code']
      region: &first ['adm(in)?1(name)?([a-z]{2})?', 'adm(in)?1p?code']
  ages: *fine
  coordinates: *fine
- name: HDX's COD-PS or COD-AB
  signs: ['adm(in)?[0-2]p?code']
  has_levels: true
  rows: *one_country
  # HAPI leaves a name empty where it could not match the provider's.
  fills: {name: 'provideradmin\dname', department: provideradmin1name}
  population: &coarse
    columns: {<<: *any_level, department: *first, region: []}
  ages: *coarse
  coordinates: *coarse
