fuzz_targets += {'reply': [files('reply.c'), [sender_dep]]}
