CALLEE = "import cachebench as cb\n@cb.kernel()\ndef base():\n    return {}\n"


def test_a_cached_kernel_follows_an_edit_to_a_kernel_in_another_file(write, python):
    write(
        "caller.py",
        "import cachebench as cb\nfrom callee import base\n"
        "@cb.kernel()\ndef twice():\n    return 2 * base()\n",
    )
    for value in (1, 20):
        write("callee.py", CALLEE.format(value))
        assert python("-c", "import caller; print(caller.twice())").out == f"{2 * value}\n"
