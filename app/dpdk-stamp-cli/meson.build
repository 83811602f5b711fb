executable('dpdk-stamp-cli', 'main.c', dependencies: shell_dep, install: true)
