unit_suites += {'base': [files('agenda.c', 'heap.c', 'shares.c', 'sheet.c', 'table.c', 'text.c'), []]}
