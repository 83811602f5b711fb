fuzz_targets += {'sheet': [files('sheet.c'), [base_dep]]}
