// SPDX-License-Identifier: MIT
pragma solidity ^0.8.24;

import {Ownable} from "@openzeppelin/contracts/access/Ownable.sol";
import {Token} from "./Token.sol";

/// @notice The token's only minter. It mints for one sale at a time, so a sale can be replaced without touching
/// the token's roles.
contract Controller is Ownable {
    Token public immutable token;

    /// @notice The only caller of `mint`. While it is zero, nothing can be minted.
    address public sale;

    event SaleSet(address indexed sale);

    error NotTheSale(address caller);

    constructor(Token token_, address owner_) Ownable(owner_) {
        token = token_;
    }

    function setSale(address sale_) external onlyOwner {
        sale = sale_;
        emit SaleSet(sale_);
    }

    function mint(address to, uint256 amount) external {
        if (msg.sender != sale) revert NotTheSale(msg.sender);
        token.mint(to, amount);
    }
}
