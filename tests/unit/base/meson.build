unit_suites += {'base': [
    files('agenda.c', 'heap.c', 'percent.c', 'quantity.c', 'screen.c', 'shares.c', 'sheet.c',
          'table.c', 'text.c'),
    []]}
