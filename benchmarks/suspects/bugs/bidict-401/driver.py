"""A two-way table of ports whose reverse side accepts only valid port numbers."""

from bidict import MutableBidict


class Ports(dict):
    def __setitem__(self, port, service):
        if not 0 < port < 65536:
            raise ValueError(port)
        super().__setitem__(port, service)


class Services(MutableBidict):
    _invm_cls = Ports


def main():
    services = Services()
    for name, port in [("ssh", 22), ("web", 80), ("game", 70000), ("mail", 25)]:
        try:
            services[name] = port
        except ValueError:
            print("refused", name)
    for name in list(services):
        del services[name]
    return services


if __name__ == "__main__":
    main()
