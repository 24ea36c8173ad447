# Habits that many publishers share. They fill in only what ordinary titles leave out.
- name: a table by sex
  last_resort: true
  signs: ['(pop(ulation)?)?(males?|men|hommes)', '(pop(ulation)?)?(females?|women|femmes)']
  population: &sexes
    columns:
      population: &both ['total|ensemble', '(pop(ulation)?)?(males?|men|hommes) & (pop(ulation)?)?(females?|women|femmes)']
      people: *both
      department: ['state(name)?']
  ages: *sexes
- name: a table by state
  last_resort: true
  signs: ['state(name)?']
  population: &states
    columns:
      department: ['state(name)?']
  ages: *states
  coordinates: *states
  centres: *states
