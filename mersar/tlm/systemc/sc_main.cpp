// SystemC's library refers to this. It is never called: Python is the main program.
extern "C" int sc_main(int, char*[]) { return 1; }
