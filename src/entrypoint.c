// Hands routine registration to Rust, which also keeps the linker from dropping the static library.

void R_init_sccosin_extendr(void *dll);
void register_extendr_panic_hook(void);

void R_init_sccosin(void *dll) {
    register_extendr_panic_hook();
    R_init_sccosin_extendr(dll);
}
