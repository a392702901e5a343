"""The reference engines (owlrl, HermiT, pySHACL), imported only when the user selects one."""
