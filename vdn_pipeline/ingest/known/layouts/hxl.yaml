# Tables with hashtags of the Humanitarian Exchange Language (hxlstandard.org), under their titles or in their place.
# A tag's attributes are matched in alphabetical order.
- name: HXL tags, with settlements
  signs: ['#(loc|adm[3-5])(\+.*)?']
  has_levels: true
  population: &fine
    columns:
      place: ['#loc.*\+code.*', '#adm[3-5].*\+code.*']
      name: ['#loc(\+i_\w+)?(\+name.*)?', '#adm[3-5](\+i_\w+)?(\+name.*)?']
      department: &second ['#adm2(\+i_\w+)?(\+name.*)?', '#adm2.*\+code.*', '#adm1(\+i_\w+)?(\+name.*)?', '#adm1.*\+code.*']
      region: &first ['#adm1(\+i_\w+)?(\+name.*)?', '#adm1.*\+code.*']
      <<: &figures
        population: &people ['#population(\+(all|ind|num|total|year\d+|y\d+))*', '#population\+f(\+total)? & #population\+m(\+total)?']
        people: *people
        latitude: &latitude ['#geo.*\+lat.*']
        longitude: &longitude ['#geo.*\+lon.*']
  ages: *fine
  coordinates: *fine
  centres:
    columns:
      centre: ['#loc.*\+code.*', '#meta\+id']
      name: ['#loc(\+i_\w+)?(\+name.*)?', '#loc.*\+name.*']
      department: *second
      operational: ['#status(\+operational.*)?']
      latitude: *latitude
      longitude: *longitude
- name: HXL tags
  signs: ['#(adm[12]|population|geo)(\+.*)?']
  has_levels: true
  population: &coarse
    columns:
      place: ['#adm2.*\+code.*', '#adm1.*\+code.*']
      name: ['#adm2(\+i_\w+)?(\+name.*)?', '#adm1(\+i_\w+)?(\+name.*)?']
      department: *first
      <<: *figures
  ages: *coarse
  coordinates: *coarse
