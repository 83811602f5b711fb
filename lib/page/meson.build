page_needs = [base_dep, libm]
page_dep = declare_dependency(
    link_with: static_library('stamp-page', 'axis.c', 'command.c', 'page.c',
                              dependencies: page_needs),
    dependencies: page_needs)
