unit_suites += {'base': [files('shares.c', 'sheet.c', 'table.c', 'text.c'), []]}
