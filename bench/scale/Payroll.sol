// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {AccessManaged} from "@openzeppelin/contracts/access/manager/AccessManaged.sol";
import {ERC20} from "@openzeppelin/contracts/token/ERC20/ERC20.sol";

/// @notice A token that an AccessManager lets its members pay out.
contract Payroll is ERC20, AccessManaged {
    constructor(address manager) ERC20("Payroll", "PAY") AccessManaged(manager) {}

    function pay(address to, uint256 amount) external restricted {
        _mint(to, amount);
    }
}
